// Gets the servers that the tests start for themselves: redis-server and moto, an S3 server.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

const MOTO_VERSION = '5.2.7';
const motoDir = path.join(
  process.env.XDG_CACHE_HOME || path.join(os.homedir(), '.cache'),
  'shardwright',
  `moto-${MOTO_VERSION}`,
);
export const MOTO = path.join(motoDir, 'bin', 'moto_server');

const works = (command, ...args) => spawnSync(command, args, { stdio: 'ignore' }).status === 0;
const run = (command, ...args) => spawnSync(command, args, { stdio: 'inherit' }).status === 0;

function installPackage(debianName, brewName) {
  if (works('brew', '--version')) return run('brew', 'install', brewName);
  const asRoot = [...(process.getuid() === 0 ? [] : ['sudo']), 'env', 'DEBIAN_FRONTEND=noninteractive'];
  return (
    run(...asRoot, 'apt-get', 'update', '-qq') &&
    run(...asRoot, 'apt-get', 'install', '-y', '-qq', debianName)
  );
}

function getRedis() {
  return works('redis-server', '--version') || installPackage('redis-server', 'redis');
}

function getMoto() {
  if (fs.existsSync(MOTO)) return true;
  const makeEnvironment = () => works('python3', '-m', 'venv', '--clear', motoDir);
  if (!makeEnvironment() && !(installPackage('python3-venv', 'python') && makeEnvironment())) return false;
  return run(path.join(motoDir, 'bin', 'pip'), 'install', '--quiet', `moto[server,s3]==${MOTO_VERSION}`);
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  if (!getRedis())
    throw new Error('The tests need redis-server 6.2 or newer on the PATH. Install it, and run them again.');
  if (!getMoto())
    throw new Error(`The tests need moto in ${motoDir}. Install python3 with venv, and run them again.`);
}

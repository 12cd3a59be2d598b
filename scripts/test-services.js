// Gets what the tests run beside OpenSearch: redis-server, the S3 server moto, and pyarrow to write Parquet.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

const MOTO_VERSION = '5.2.7';
const PYARROW_VERSION = '26.0.1';
const cache = path.join(process.env.XDG_CACHE_HOME || path.join(os.homedir(), '.cache'), 'shardwright');
const motoDir = path.join(cache, `moto-${MOTO_VERSION}`);
const pyarrowDir = path.join(cache, `pyarrow-${PYARROW_VERSION}`);
export const MOTO = path.join(motoDir, 'bin', 'moto_server');
/** A Python that has it. */
export const PYARROW = path.join(pyarrowDir, 'bin', 'python');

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

function getPythonPackage(dir, requirement) {
  const makeEnvironment = () => works('python3', '-m', 'venv', '--clear', dir);
  if (!makeEnvironment() && !(installPackage('python3-venv', 'python') && makeEnvironment())) return false;
  return run(path.join(dir, 'bin', 'pip'), 'install', '--quiet', requirement);
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  if (!getRedis())
    throw new Error('The tests need redis-server 6.2 or newer on the PATH. Install it, and run them again.');
  const missing = (name, dir) =>
    new Error(`The tests need ${name} in ${dir}. Install python3 with venv, and run them again.`);
  if (!fs.existsSync(MOTO) && !getPythonPackage(motoDir, `moto[server,s3]==${MOTO_VERSION}`))
    throw missing('moto', motoDir);
  if (!works(PYARROW, '-c', 'import pyarrow') && !getPythonPackage(pyarrowDir, `pyarrow==${PYARROW_VERSION}`))
    throw missing('pyarrow', pyarrowDir);
}

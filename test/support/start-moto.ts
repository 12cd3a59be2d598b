import { spawn } from 'node:child_process';
import fs from 'node:fs';
import { setTimeout } from 'node:timers/promises';
import { freePort } from '../../scripts/free-port.js';
import { MOTO } from '../../scripts/services.js';

/** Starts one S3 server for all system tests. */
export default async function setup({ provide }) {
  if (!fs.existsSync(MOTO)) throw new Error('moto is missing. Get it with: node scripts/services.js');
  const port = await freePort();
  const server = spawn(MOTO, ['-H', '127.0.0.1', '-p', String(port)], { stdio: 'ignore' });
  const url = `http://127.0.0.1:${port}`;
  for (let tries = 0; !(await fetch(url).catch(() => undefined)); tries++) {
    if (server.exitCode !== null || tries === 600)
      throw new Error(`${MOTO} did not start. Delete its folder and run npm test.`);
    await setTimeout(100);
  }
  provide('s3', url);
  return () => void server.kill('SIGKILL');
}

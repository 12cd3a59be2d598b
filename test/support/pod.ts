// Runs a rendered pod's containers as local processes, as a kubelet would: sidecars first, each behind its probes.
import fs from 'node:fs';
import { expect, vi } from 'vitest';
import { tempDir } from './files.ts';
import { statusOf } from './metrics.ts';
import { REPO, start } from './processes.ts';

/** `secrets` is by name and then key. Of the volumes, only /scratch gets a folder of its own. */
export async function startPod(
  {
    spec: {
      template: { spec },
    },
  },
  secrets,
) {
  const [bin, scratch] = [tempDir(), tempDir()];
  fs.symlinkSync(`${REPO}bin/shardwright.js`, `${bin}/shardwright`);

  async function passes(container, probe) {
    if (!probe) return true;
    if (probe.exec)
      return (await start(probe.exec.command[0], probe.exec.command.slice(1)).done).status === 0;
    const { containerPort } = container.ports.find(({ name }) => name === probe.httpGet.port);
    return (await statusOf(`http://127.0.0.1:${containerPort}${probe.httpGet.path}`)) === 200;
  }

  async function run(container) {
    const { command, args, env = [], envFrom = [], volumeMounts } = container;
    const hasScratch = volumeMounts.some(
      ({ name, mountPath }) => name === 'scratch' && mountPath === '/scratch',
    );
    const words = [...command, ...args].map((word) =>
      word.replace('/scratch', hasScratch ? scratch : '/dev/null'),
    );
    const resolve = ({ value, valueFrom }) =>
      value ?? secrets[valueFrom.secretKeyRef.name][valueFrom.secretKeyRef.key];
    const running = start(words[0], words.slice(1), {
      env: {
        PATH: `${bin}:${process.env.PATH}`,
        ...Object.assign({}, ...envFrom.map(({ secretRef }) => secrets[secretRef.name])),
        ...Object.fromEntries(env.map((variable) => [variable.name, resolve(variable)])),
      },
    });
    for (const probe of [container.startupProbe, container.livenessProbe, container.readinessProbe]) {
      await vi.waitUntil(async () => running.child.exitCode !== null || passes(container, probe), {
        timeout: 240_000,
        interval: 500,
      });
      expect(running.child.exitCode, running.stderr).toBeNull();
    }
    return Object.assign(running, {
      isReady: () => passes(container, container.readinessProbe),
      restart: () => run(container),
    });
  }

  const containers = {};
  for (const container of [...(spec.initContainers ?? []), ...spec.containers])
    containers[container.name] = await run(container);
  return { ...containers, scratch };
}

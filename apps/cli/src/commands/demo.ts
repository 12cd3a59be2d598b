import fs from 'node:fs/promises';
import os from 'node:os';
import path from 'node:path';
import { build, restore, type SidecarOptions, startSidecar, verify } from '@shardwright/api';
import { formatCount, plural } from '@shardwright/base';
import type { Command } from 'commander';
import { CITY_CREDIT, CITY_MAPPING, largestCitiesNearZurich, writeCities } from '../demo-cities.js';
import { describeWriter } from '../describe-job.js';
import { addSpecFlags, NODE_FIELDS } from '../job-flags.js';
import { defineAction } from '../run-command.js';
import { describeRestore } from './restore.js';
import { describeVerification } from './verify.js';

export function addDemoCommand(program: Command): void {
  const command = program
    .command('demo')
    .description("build an index of the world's cities, restore it and query it");
  addSpecFlags(command, NODE_FIELDS);
  defineAction<SidecarOptions>(command, async (flags, run) => {
    const dir = await fs.mkdtemp(path.join(flags.scratchDir ?? os.tmpdir(), 'shardwright-demo-'));
    try {
      // The node may run as another user, and must read the snapshot.
      process.umask(0o022);
      await fs.chmod(dir, 0o755);
      const input = path.join(dir, 'cities.jsonl');
      const output = path.join(dir, 'snapshots');
      await writeCities(input);
      const node = await startSidecar({ ...flags, ...run, repoPaths: [output] });
      try {
        const spec = {
          input,
          output,
          jobId: 'demo',
          index: 'cities-v1',
          shards: 3,
          mapping: CITY_MAPPING,
          idField: 'id',
        };
        const built = await build({ ...spec, sidecar: node.url }, run);
        const restored = await restore(built.location, {
          ...run,
          target: node.url,
          alias: 'cities',
          replicas: 0,
        });
        const verified = await verify(built.location, { ...run, target: node.url });
        const answer = await largestCitiesNearZurich(node.url, 'cities');
        const text = [
          `Built a snapshot of ${plural(built.records.indexed, 'place')} from JSONL, with ${describeWriter(built)}.`,
          CITY_CREDIT,
          describeRestore(restored),
          describeVerification(verified),
          '',
          'The largest cities within 300 km of Zürich, from the restored index:',
          ...answer.map(
            (city) =>
              `  ${city.name.padEnd(20)} ${city.country}  ${formatCount(city.population).padStart(9)}`,
          ),
          '',
          'One throw-away node was both sidecar and target. For your own data, see: shardwright build --help',
        ].join('\n');
        run.report({
          json: { jobId: built.jobId, records: built.records, writer: built.writer, answer },
          text,
          failed: !verified.ok,
        });
      } finally {
        await node.stop();
      }
    } finally {
      await fs.rm(dir, { recursive: true, force: true });
    }
  });
}

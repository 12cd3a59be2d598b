import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const dist = fileURLToPath(new URL('./dist', import.meta.url));
const globalSetup = ['test/support/start-moto.ts', 'test/support/shared-nodes.ts'];

export default defineConfig({
  resolve: {
    // Tests run the compiled code, as users do. Worker threads could not load TypeScript anyway.
    alias: [
      { find: /^@shardwright\/(coordinator|worker)$/, replacement: `${dist}/apps/$1/src/index.js` },
      { find: /^@shardwright\/(.+)$/, replacement: `${dist}/packages/$1/src/index.js` },
      { find: /^shardwright$/, replacement: `${dist}/packages/api/src/index.js` },
    ],
  },
  test: {
    env: { AWS_EC2_METADATA_DISABLED: 'true' },
    server: { deps: { external: [/\/dist\/(apps|packages)\//] } },
    maxWorkers: 2,
    testTimeout: 300_000,
    hookTimeout: 300_000,
    projects: [
      { extends: true, test: { name: 'unit', include: ['{apps,packages}/*/test/**/*.test.ts'] } },
      { extends: true, test: { name: 'system', include: ['test/*.test.ts'], globalSetup } },
      { extends: true, test: { name: 'release', include: ['test/release/*.test.ts'], globalSetup } },
    ],
  },
});

import fs from 'node:fs';
import { submittedSpecJsonSchema } from '../dist/packages/spec/src/index.js';

fs.writeFileSync(
  new URL('../docs/job-spec.schema.json', import.meta.url),
  JSON.stringify(submittedSpecJsonSchema()),
);

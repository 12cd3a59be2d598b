import fs from 'node:fs';
import { packageFile } from '@shardwright/base';
import { submittedSpecJsonSchema } from '@shardwright/spec';

fs.writeFileSync(packageFile('docs/job-spec.schema.json'), JSON.stringify(submittedSpecJsonSchema()));

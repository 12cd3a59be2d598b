import type { JobStatus } from '@shardwright/fleet';
import { useState } from 'preact/hooks';
import { call, jobPath, useLive } from './api.js';
import { Problem, Title, withFields } from './parts.js';

const FIELDS = [
  ['input', 'Input', "A path that the workers see, s3://bucket/prefix, or the URL of a cluster's index"],
  ['index', 'Index', 'A name, or a pattern such as logs-{tenant}'],
  ['shards', 'Shards', 'A number, or auto'],
  ['output', 'Output', 'A shared folder, or s3://bucket/prefix'],
  ['jobId', 'Job id', 'Optional. The same id resumes a job that failed'],
] as const;

/** The user's JSON goes on as text, since parsing it here would round a long number in a mapping. */
function specOf({ more = '{}', shards, ...fields }: Record<string, string>): string {
  try {
    JSON.parse(more);
  } catch (error) {
    throw new Error(`The further fields are not JSON: ${(error as Error).message}`);
  }
  if (!more.startsWith('{')) throw new Error('The further fields must be one JSON object.');
  const typed = JSON.stringify({ ...fields, shards: /^\d+$/.test(shards ?? '') ? Number(shards) : shards });
  const members = [more, typed].map((object) => object.slice(1, -1).trim()).filter(Boolean);
  return `{${members.join(',')}}`;
}

export function SubmitPage() {
  const [problem, setProblem] = useState<string>();
  const [isSending, setSending] = useState(false);
  // This asks for the token before the form is filled in, and not after.
  const { error } = useLive('queue');
  async function submit(fields: Record<string, string>) {
    if (isSending) return;
    setSending(true);
    try {
      location.hash = `#/${jobPath((await call<JobStatus>('jobs', specOf(fields))).jobId)}`;
    } catch (refusal) {
      setProblem((refusal as Error).message);
      setSending(false);
    }
  }
  return (
    <form class="fields" onSubmit={withFields(submit)}>
      <Title>New job</Title>
      {FIELDS.map(([name, label, hint]) => (
        <label key={name}>
          {label}
          <input name={name} spellcheck={false} />
          <small>{hint}</small>
        </label>
      ))}
      <label>
        Further fields
        <textarea name="more" rows={7} spellcheck={false} placeholder='{"idField": "sku", "mapping": {}}' />
        <small>
          Any others of the spec as JSON, or all of it. With "operation" it is an export, a load or a
          comparison
        </small>
      </label>
      <Problem text={problem ?? error} />
      <button type="submit" aria-disabled={isSending}>
        Submit
      </button>
    </form>
  );
}

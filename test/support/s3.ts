import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import { buffer } from 'node:stream/consumers';
import { inject } from 'vitest';
import { serve } from './proxy.ts';

export const S3 = inject('s3');
export const SECRET_KEY = 'hunter2-secret-key';

/** For a process that is to use the AWS chain. */
export function awsEnv(endpoint = S3) {
  return {
    AWS_ENDPOINT_URL: endpoint,
    AWS_REGION: 'us-east-1',
    AWS_ACCESS_KEY_ID: 'test',
    AWS_SECRET_ACCESS_KEY: SECRET_KEY,
  };
}

/** Sets up named credentials for this process and its children, and returns the name. */
export function credentialsFor(endpoint = S3) {
  const name = `c${randomBytes(4).toString('hex')}`;
  for (const [variable, value] of Object.entries(awsEnv(endpoint))) {
    process.env[variable.replace('AWS', `SHARDWRIGHT_CREDENTIALS_${name.toUpperCase()}`)] = value;
  }
  return name;
}

/** A new bucket that anyone may read, so that a node can restore from it as a url repository. */
export async function newBucket() {
  const bucket = `b${randomBytes(6).toString('hex')}`;
  await fetch(`${S3}/${bucket}`, { method: 'PUT' });
  const Statement = [
    {
      Effect: 'Allow',
      Principal: '*',
      Action: 's3:*',
      Resource: [`arn:aws:s3:::${bucket}`, `arn:aws:s3:::${bucket}/*`],
    },
  ];
  await fetch(`${S3}/${bucket}?policy`, {
    method: 'PUT',
    body: Buffer.from(JSON.stringify({ Version: '2012-10-17', Statement })),
  });
  return bucket;
}

export async function openUploads(bucket) {
  return (await (await fetch(`${S3}/${bucket}?uploads`)).text()).match(/<UploadId>/g)?.length ?? 0;
}

export function s3Error(status, code) {
  return { status, headers: {}, body: `<Error><Code>${code}</Code><Message>${code}</Message></Error>` };
}

/**
 * A proxy in front of the S3 server. `handle(request, forward)` may change the request, or return a reply.
 * A reply with `cutAt` breaks off after that many bytes.
 */
export function s3Proxy(handle) {
  return serve(async (incoming, outgoing) => {
    try {
      const request = {
        method: incoming.method,
        url: incoming.url,
        headers: { ...incoming.headers },
        body: await buffer(incoming),
      };
      const forward = async () => {
        const { expect: _, ...headers } = request.headers;
        const [response] = await once(
          http.request(S3 + request.url, { method: request.method, headers }).end(request.body),
          'response',
        );
        return { status: response.statusCode, headers: response.headers, body: await buffer(response) };
      };
      const { status, headers, body, cutAt } = (await handle(request, forward)) ?? (await forward());
      outgoing.writeHead(status, headers);
      if (cutAt === undefined) outgoing.end(body);
      else outgoing.write(body.subarray(0, cutAt), () => outgoing.destroy());
    } catch (error) {
      outgoing.destroy(error);
    }
  });
}

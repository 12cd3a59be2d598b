import { createHash, createHmac } from 'node:crypto';
import { SignatureV4 } from '@smithy/signature-v4';

class Sha256 {
  constructor(secret) {
    this.hash = secret ? createHmac('sha256', secret) : createHash('sha256');
  }
  update = (data) => void this.hash.update(data);
  digest = async () => this.hash.digest();
}

/** Whether the AWS SDK's own signer, for the `es` service, gives a request the signature that it came with. */
export async function isSigned({ method, url, headers, body }, credentials, region) {
  const signer = new SignatureV4({
    credentials,
    region,
    service: 'es',
    sha256: Sha256,
    applyChecksum: false,
  });
  const signed = /SignedHeaders=([^,]+)/.exec(headers.authorization)?.[1].split(';') ?? [];
  const { pathname: path, searchParams } = new URL(url, 'http://host');
  const request = {
    method,
    path,
    query: Object.fromEntries(searchParams),
    body,
    headers: Object.fromEntries(signed.map((name) => [name, headers[name]])),
  };
  const signingDate = new Date(headers['x-amz-date']?.replace(/(....)(..)(..T..)(..)/, '$1-$2-$3:$4:') ?? 0);
  const { authorization } = (await signer.sign(request, { signingDate, signableHeaders: new Set(signed) }))
    .headers;
  return authorization === headers.authorization;
}

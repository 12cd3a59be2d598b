import { messageOf, ShardwrightError } from '@shardwright/base';
import { missingObject } from '../store.js';

const THROTTLED = /Throttl|SlowDown|RequestLimitExceeded|ServiceUnavailable/;
const PASSING = /Timeout|Expired|Conflict|InternalError|NoSuchUpload/;

interface SdkError {
  $metadata?: { httpStatusCode?: number; clockSkewCorrected?: boolean };
  $response?: { headers?: Record<string, string | undefined> };
}

const nameOf = (error: unknown) => (error instanceof Error ? error.name : '');

export function statusOf(error: unknown): number | undefined {
  const source = error instanceof ShardwrightError ? error.cause : error;
  return (source as SdkError | undefined)?.$metadata?.httpStatusCode;
}

/** Where the bucket really is, if the server has refused a call for going to another region. */
export function regionNamedBy(error: unknown): string | undefined {
  const region = (error as SdkError).$response?.headers?.['x-amz-bucket-region'];
  return [301, 400].includes(statusOf(error) ?? 0) && /^[\w-]+$/.test(region ?? '') ? region : undefined;
}

export type Fault = 'throttled' | 'away' | 'passing' | 'lasting';

export function faultOf(error: unknown): Fault {
  const [name, status] = [nameOf(error), statusOf(error)];
  if (name === 'CredentialsProviderError' || /Region is missing/.test(messageOf(error))) return 'lasting';
  if (THROTTLED.test(name) || status === 429 || status === 503) return 'throttled';
  if (status === undefined || status === 502 || status === 504) return 'away';
  if (PASSING.test(name) || (error as SdkError).$metadata?.clockSkewCorrected) return 'passing';
  return status === 501 || (status >= 300 && status < 500) ? 'lasting' : 'passing';
}

/** Whether to send the very same request again. Only a new upload mends one that is gone. */
export function isWorthRepeating(error: unknown): boolean {
  return faultOf(error) !== 'lasting' && nameOf(error) !== 'NoSuchUpload';
}

export function reasonOf(error: unknown): string {
  const [name, status] = [nameOf(error), statusOf(error)];
  if (status === undefined) return messageOf(error) || name;
  // The reply to a HEAD has no body that could say more.
  if (name === 'Unknown') return status === 403 ? '403 AccessDenied' : `status ${status}`;
  return `${status} ${name}: ${messageOf(error)}`.replace(/\.$/, '');
}

function adviceOn(error: unknown, verb: string): string {
  const fault = faultOf(error);
  if (fault === 'throttled') return 'The server throttles its clients. Try again with fewer workers.';
  if (fault !== 'lasting') return 'Check the server, and AWS_ENDPOINT_URL.';
  const check = 'Check the bucket, AWS_REGION, and the credentials and their rights.';
  if (statusOf(error) !== 403) return check;
  const encryption = /write|copy/.test(verb)
    ? ' If its policy demands encryption headers, set SHARDWRIGHT_S3_SSE or SHARDWRIGHT_S3_KMS_KEY_ID.'
    : '';
  return `${check}${encryption} If the requester pays, set SHARDWRIGHT_S3_REQUESTER_PAYS=true.`;
}

export function explain(error: unknown, verb: string, location: string): ShardwrightError {
  if (error instanceof ShardwrightError) return error;
  if (nameOf(error) === 'NoSuchKey') return missingObject(location);
  const fault = faultOf(error);
  const message = `Cannot ${verb} ${location}: ${reasonOf(error)}. ${adviceOn(error, verb)}`;
  // The SDK's error is not kept: it can quote the signed request.
  return new ShardwrightError('STORE_FAILED', message, {
    retryable: fault !== 'lasting',
    isOutage: fault === 'throttled' || fault === 'away',
    cause: { $metadata: { httpStatusCode: statusOf(error) } },
  });
}

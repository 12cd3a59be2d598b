// The SDK's client as a bucket needs it: in the bucket's own region, with the headers that its policy demands, and
// with our retries in place of the SDK's.
import { createHash } from 'node:crypto';
import type * as Sdk from '@aws-sdk/client-s3';
import { invalidSpec, LONGEST_OUTAGE_MS, namedCredentials, retry, triesWithin } from '@shardwright/base';
import type { Patience } from '../patience.js';
import { faultOf, isWorthRepeating, reasonOf, regionNamedBy } from './s3-errors.js';

const TRIES = 5;
const TRIES_IN_AN_OUTAGE = triesWithin(LONGEST_OUTAGE_MS);
const ENCRYPTIONS = ['AES256', 'aws:kms', 'aws:kms:dsse'];
/** The parts of an upload take their encryption from its start, and refuse the headers. */
const ENCRYPTED_COMMANDS = ['PutObjectCommand', 'CopyObjectCommand', 'CreateMultipartUploadCommand'];

/** The headers for every call, and those for the calls that make an object. */
function demandedHeaders(credentialsName: string | undefined) {
  const named = credentialsName === undefined ? undefined : namedCredentials(credentialsName);
  const setting = (part: string) => named?.get(part) ?? (process.env[`SHARDWRIGHT_S3_${part}`] || undefined);
  const keyId = setting('KMS_KEY_ID');
  const encryption = setting('SSE') ?? (keyId && 'aws:kms');
  if (encryption && !(ENCRYPTIONS.includes(encryption) && (!keyId || encryption !== 'AES256')))
    throw invalidSpec(
      `The SSE variable for S3 must be ${ENCRYPTIONS.join(', ')}, and only the last two take a KMS_KEY_ID.`,
    );
  const requesterPays = setting('REQUESTER_PAYS') ?? 'false';
  if (requesterPays !== 'true' && requesterPays !== 'false')
    throw invalidSpec('The REQUESTER_PAYS variable for S3 must be true or false.');
  return {
    always: requesterPays === 'true' ? { 'x-amz-request-payer': 'requester' } : {},
    onWrites: {
      ...(encryption && { 'x-amz-server-side-encryption': encryption }),
      ...(keyId && { 'x-amz-server-side-encryption-aws-kms-key-id': keyId }),
    },
  };
}

async function createClient(credentialsName: string | undefined, knownRegion?: string): Promise<Sdk.S3> {
  const named = credentialsName === undefined ? undefined : namedCredentials(credentialsName);
  const credentials = named && {
    accessKeyId: named.require('ACCESS_KEY_ID'),
    secretAccessKey: named.require('SECRET_ACCESS_KEY'),
    sessionToken: named.get('SESSION_TOKEN'),
  };
  const endpoint =
    named?.get('ENDPOINT_URL') || process.env.AWS_ENDPOINT_URL_S3 || process.env.AWS_ENDPOINT_URL;
  const region = knownRegion || named?.get('REGION') || process.env.AWS_REGION || (endpoint && 'us-east-1');
  const headers = demandedHeaders(credentialsName);
  // Callers limit how many calls they make at once. A wait for a free socket would count as time to connect.
  const agent = { maxSockets: Number.POSITIVE_INFINITY };
  // The version is pinned, so its notice about future ones is of no use to our users.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';
  const { S3 } = await import('@aws-sdk/client-s3');
  const client = new S3({
    ...(credentials && { credentials }),
    ...(endpoint && { endpoint, forcePathStyle: true }),
    ...(region && { region }),
    maxAttempts: 1,
    // Many S3 servers refuse checksum trailers. The signature's SHA-256 covers each body anyway.
    requestChecksumCalculation: 'WHEN_REQUIRED',
    responseChecksumValidation: 'WHEN_REQUIRED',
    requestHandler: {
      connectionTimeout: 10_000,
      socketTimeout: 120_000,
      httpAgent: agent,
      httpsAgent: agent,
    },
  });
  client.middlewareStack.add(
    (next, { commandName = '' }) =>
      (args) => {
        const request = args.request as { body: string; headers: Record<string, string> };
        Object.assign(request.headers, headers.always);
        if (ENCRYPTED_COMMANDS.includes(commandName)) Object.assign(request.headers, headers.onWrites);
        // Some servers still demand Content-MD5 on a batch delete, which the SDK no longer sends.
        if (commandName === 'DeleteObjectsCommand')
          request.headers['content-md5'] = createHash('md5').update(request.body).digest('base64');
        return next(args);
      },
    { step: 'build' },
  );
  return client;
}

/** What this process has learned of one bucket. */
interface BucketLink {
  client: Promise<Sdk.S3>;
  region?: string;
  /** Until it has, silence more likely means a wrong address than an outage. */
  hasAnswered?: boolean;
}

const links = new Map<string, BucketLink>();

/** A client that repeats each single request, so that a long upload or copy keeps its progress through an outage. */
export async function clientFor(
  bucket: string,
  credentials: string | undefined,
  patience: Patience | undefined,
): Promise<Sdk.S3> {
  const name = `${credentials ?? ''}/${bucket}`;
  const link = links.get(name) ?? { client: createClient(credentials) };
  links.set(name, link);
  type Command = Parameters<Sdk.S3['send']>[0];

  async function sendOnce(command: Command, mayMove = true): Promise<unknown> {
    const sentTo = link.region;
    try {
      const reply = await (await link.client).send(command);
      link.hasAnswered = true;
      return reply;
    } catch (error) {
      link.hasAnswered ||= faultOf(error) !== 'away';
      const region = regionNamedBy(error);
      if (!mayMove || region === undefined || region === sentTo) throw error;
      if (link.region !== region) Object.assign(link, { region, client: createClient(credentials, region) });
      return sendOnce(command, false);
    }
  }

  const isWaitedOut = (error: unknown) =>
    patience !== undefined && link.hasAnswered && ['throttled', 'away'].includes(faultOf(error));
  const send = (command: Command) =>
    retry(() => sendOnce(command), {
      tries: (error) => (isWaitedOut(error) ? TRIES_IN_AN_OUTAGE : TRIES),
      retries: isWorthRepeating,
      signal: patience?.signal,
      onRetry: (error, failures) => {
        if (failures >= TRIES) patience?.onWait?.(`s3://${bucket} (${reasonOf(error)})`);
      },
    });
  return Object.assign(Object.create(await link.client), { send });
}

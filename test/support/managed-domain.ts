// A stand-in for a domain of Amazon OpenSearch Service, written from its developer guide: a proxy before a real node.
import { NODE } from './opensearch.ts';
import { proxy } from './proxy.ts';
import { awsEnv, S3 } from './s3.ts';
import { isSigned } from './signatures.ts';

export const REGION = 'eu-west-1';
export const SNAPSHOT_ROLE = 'arn:aws:iam::111122223333:role/snapshot-reader';

/** Of the guide's supported operations, those that Shardwright could call. All calls below an index are supported. */
const SUPPORTED =
  /^\/($|[^_]|_(alias|aliases|bulk|cat|cluster\/(allocation\/explain|health|state)|count|ingest\/pipeline|mget|nodes|search|snapshot|template)(\/|$))/;

const refusal = (status, Message) => ({ status, json: { Message } });

/** `registered` has the bodies of the repositories that it took. It reads their buckets as url repositories. */
export async function managedDomain() {
  const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey } = awsEnv();
  const registered = [];
  const url = await proxy(NODE, async (request, forward) => {
    const path = request.url.split('?')[0];
    if (!(await isSigned(request, { accessKeyId, secretAccessKey }, REGION)))
      return refusal(403, 'User: anonymous is not authorized to perform this call');
    if (!SUPPORTED.test(path)) return refusal(401, `Your request: '${path}' is not allowed.`);
    if (path === '/') {
      const { json } = await forward();
      return { status: 200, json: { ...json, version: { number: '7.10.2' } } };
    }
    if (path.startsWith('/_nodes')) {
      const { json } = await forward();
      const nodes = Object.entries(json.nodes).map(([id, { version, roles }]) => [id, { version, roles }]);
      return { status: 200, json: { nodes: Object.fromEntries(nodes) } };
    }
    if (request.method !== 'PUT' || !path.startsWith('/_snapshot/')) return undefined;
    const { type, settings = {} } = JSON.parse(request.body);
    if (type !== 's3' || !settings.role_arn || !(settings.region ?? settings.endpoint))
      return refusal(400, 'A repository must be of the type s3, with settings.role_arn and a region');
    if (settings.role_arn !== SNAPSHOT_ROLE)
      return refusal(
        403,
        `User: loader is not authorized to perform: iam:PassRole on resource: ${settings.role_arn}`,
      );
    registered.push({ type, settings });
    const folder = encodeURI(`${S3}/${settings.bucket}/${settings.base_path}/`);
    return forward({ body: JSON.stringify({ type: 'url', settings: { url: folder } }) });
  });
  return { url, registered };
}

// Makes the trial system's bucket at the given URL. The target reads it without credentials, as a url repository.
const [url] = process.argv.slice(2);
const arn = `arn:aws:s3:::${new URL(url).pathname.slice(1)}`;
const policy = {
  Version: '2012-10-17',
  Statement: [{ Effect: 'Allow', Principal: '*', Action: 's3:*', Resource: [arn, `${arn}/*`] }],
};

for (const [address, body] of [[url], [`${url}?policy`, Buffer.from(JSON.stringify(policy))]]) {
  const response = await fetch(address, { method: 'PUT', body });
  if (!response.ok) throw new Error(`PUT ${address} gave ${response.status}: ${await response.text()}`);
}

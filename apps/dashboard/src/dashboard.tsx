import { render } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { hasToken, setToken, TOKEN_REFUSED } from './api.js';
import { JobPage } from './job-page.js';
import { JobsPage, WorkersPage } from './lists.js';
import { Problem, Title, withFields } from './parts.js';
import { SubmitPage } from './submit-page.js';

const PAGES = { '#/': 'Jobs', '#/workers': 'Workers', '#/submit': 'New job' };

function TokenPage({ onGiven }: { onGiven(): void }) {
  const give = ({ token = '' }) => {
    setToken(token);
    onGiven();
  };
  return (
    <form class="fields" onSubmit={withFields(give)}>
      <Title>Sign in</Title>
      <Problem text={hasToken() ? 'The coordinator refused that token.' : undefined} />
      <label>
        API token
        <input name="token" type="password" required pattern="[ -~]+" autoComplete="off" />
        <small>The coordinator's SHARDWRIGHT_API_TOKEN. This tab forgets it when it closes.</small>
      </label>
      <button type="submit">Sign in</button>
    </form>
  );
}

function pageAt(hash: string) {
  const jobId = /^#\/jobs\/([\w.-]+)$/.exec(hash)?.[1];
  if (jobId) return <JobPage key={jobId} jobId={jobId} />;
  if (hash === '#/workers') return <WorkersPage />;
  return hash === '#/submit' ? <SubmitPage /> : <JobsPage />;
}

function Dashboard() {
  const [hash, setHash] = useState(location.hash);
  const [needsToken, setNeedsToken] = useState(false);
  useEffect(() => {
    addEventListener('hashchange', () => setHash(location.hash));
    addEventListener(TOKEN_REFUSED, () => setNeedsToken(true));
  }, []);
  return (
    <>
      <header>
        <strong>Shardwright</strong>
        <nav>
          {Object.entries(PAGES).map(([href, name]) => (
            <a key={href} href={href} aria-current={href === (hash || '#/') ? 'page' : undefined}>
              {name}
            </a>
          ))}
        </nav>
      </header>
      <main>{needsToken ? <TokenPage onGiven={() => setNeedsToken(false)} /> : pageAt(hash)}</main>
    </>
  );
}

render(<Dashboard />, document.body);

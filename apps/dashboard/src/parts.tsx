import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { jobPath } from './api.js';

/** A page's heading takes the focus, so that a keyboard or a screen reader starts there. */
export function Title({ children }: { children: string }) {
  const heading = useRef<HTMLHeadingElement>(null);
  // At once, or the focus would jump back after a quick press of Tab.
  useLayoutEffect(() => {
    document.title = `${children} · Shardwright`;
    heading.current?.focus();
  }, [children]);
  return (
    <h1 ref={heading} tabIndex={-1}>
      {children}
    </h1>
  );
}

export function Section({ title, children }: { title: string; children: ComponentChildren }) {
  return (
    <section aria-label={title}>
      <h2>{title}</h2>
      {children}
    </section>
  );
}

export function Problem({ text }: { text: string | undefined }) {
  return text ? (
    <p class="problem" role="alert">
      {text}
    </p>
  ) : null;
}

export function State({ name }: { name: string }) {
  return <span class={`state ${name}`}>{name}</span>;
}

export function JobLink({ jobId }: { jobId: string }) {
  return <a href={`#/${jobPath(jobId)}`}>{jobId}</a>;
}

export function Time({ iso }: { iso: string | undefined }) {
  return iso ? <time dateTime={iso}>{new Date(iso).toLocaleString()}</time> : null;
}

export function Table({ head, rows }: { head: string[]; rows: [key: string, ...ComponentChildren[]][] }) {
  return (
    <table>
      <thead>
        <tr>
          {head.map((title) => (
            <th key={title} scope="col">
              {title}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map(([key, ...cells]) => (
          <tr key={key}>
            {head.map((title, column) => (
              <td key={title}>{cells[column]}</td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

/** An `onSubmit` that gives a form's fields, less the empty ones. */
export function withFields(use: (fields: Record<string, string>) => unknown) {
  return (event: Event) => {
    event.preventDefault();
    const entries = [...new FormData(event.currentTarget as HTMLFormElement)];
    use(
      Object.fromEntries(
        entries.map(([name, value]) => [name, String(value).trim()]).filter(([, text]) => text),
      ),
    );
  };
}

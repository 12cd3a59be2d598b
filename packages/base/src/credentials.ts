import { ShardwrightError } from './errors.js';

export const CREDENTIALS_NAME_PATTERN = /^[A-Za-z][A-Za-z0-9]{0,63}$/;

export interface NamedCredentials {
  /** Whether this process has any part of them. */
  isSet(): boolean;
  get(part: string): string | undefined;
  require(part: string): string;
}

/** A spec holds only the name. Each process finds the secret in its own environment. */
export function namedCredentials(name: string): NamedCredentials {
  const variable = (part: string) => `SHARDWRIGHT_CREDENTIALS_${name.toUpperCase()}_${part}`;
  const get = (part: string) => process.env[variable(part)] || undefined;
  return {
    isSet: () => Object.entries(process.env).some(([key, value]) => value && key.startsWith(variable(''))),
    get,
    require(part) {
      const value = get(part);
      if (value !== undefined) return value;
      const message = `The credentials "${name}" are not set. Set ${variable(part)} for every process that runs the job.`;
      throw new ShardwrightError('NO_CREDENTIALS', message);
    },
  };
}

/** For text that may quote a URL. */
export function withoutPasswords(text: string): string {
  return text.replace(/\/\/[^/\s]*@/g, '//');
}

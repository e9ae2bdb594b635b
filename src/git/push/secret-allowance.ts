/** A secret found in a commit, before the ignore files are applied. It contains the secret: never log or store it. */
export interface Candidate {
  commit: string;
  path: string;
  rule: string;
  kind: string;
  value: string;
  /** The value with its URL, or with the name that it is assigned to. */
  context: string;
  line: string;
  lineNumber: number;
}

/** What one ignore file allows. */
export type Allowance = (candidate: Candidate) => boolean;

const POSIX_CLASSES: Record<string, string> = {
  alnum: 'A-Za-z0-9',
  alpha: 'A-Za-z',
  digit: '0-9',
  lower: 'a-z',
  space: '\\s',
  upper: 'A-Z',
  word: '\\w',
  xdigit: '0-9A-Fa-f',
};

/** Converts a Go or Python regular expression. Throws if JavaScript has no equivalent. */
export function foreignRegExp(pattern: string): RegExp {
  const flags = new Set<string>();
  const source = pattern.replace(
    /\\Q(.*?)\\E|\\.|\(\?([ims]+)([):])|\(\?P<|\[:(\w+):\]/g,
    (token, literal?: string, inline?: string, closer?: string, name?: string) => {
      if (literal !== undefined) return literal.replace(/[^\w\s]/g, '\\$&');
      if (name) return POSIX_CLASSES[name] ?? token;
      for (const flag of inline ?? '') flags.add(flag);
      if (inline) return closer === ':' ? '(?:' : '';
      return { '\\A': '^', '\\z': '$', '\\Z': '$', '(?P<': '(?<' }[token] ?? token;
    },
  );
  return new RegExp(source, [...flags].join(''));
}

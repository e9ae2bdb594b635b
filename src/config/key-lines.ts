import { type AST, getStaticTOMLValue, parseTOML } from 'toml-eslint-parser';

type Path = readonly PropertyKey[];

/** Returns a function that gives the line of a key or list item, or else of the nearest enclosing table in the file. */
export function indexLines(source: string): (path: Path) => number | undefined {
  const lines = new Map<string, number>();
  const note = (path: Path, node: AST.TOMLNode): void => {
    for (const prefix of prefixesOf(path)) if (!lines.has(prefix)) lines.set(prefix, node.loc.start.line);
  };
  const visit = (node: AST.TOMLNode, path: Path): void => {
    if (node.type === 'TOMLKeyValue') {
      visit(node.value, [...path, ...getStaticTOMLValue(node.key)]);
      return;
    }
    const own = node.type === 'TOMLTable' ? node.resolvedKey : path;
    note(own, node);
    if (node.type === 'TOMLArray') for (const [index, item] of node.elements.entries()) visit(item, [...own, index]);
    else if ('body' in node) for (const child of node.body) visit(child, own);
  };
  visit(parseTOML(source, { tomlVersion: '1.1' }), []);
  return (path) => lines.get(prefixesOf(path).findLast((prefix) => lines.has(prefix)) ?? '');
}

function prefixesOf(path: Path): string[] {
  return path.map((_, index) => JSON.stringify(path.slice(0, index + 1)));
}

/** The hosts of these URLs, each with its port unless that is 443. Invalid URLs are ignored. */
export function endpointsOf(urls: (string | undefined)[]): string[] {
  const endpoints = urls.flatMap((url) => {
    if (!url || !URL.canParse(url)) return [];
    const { hostname, port: given, protocol } = new URL(url);
    const port = given || (protocol === 'http:' ? '80' : '443');
    return hostname ? [port === '443' ? hostname : `${hostname}:${port}`] : [];
  });
  return [...new Set(endpoints)];
}

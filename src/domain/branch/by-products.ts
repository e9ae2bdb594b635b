/** A new file or folder that running a project leaves behind, and that Gru never commits for an agent. */
export interface ByProduct {
  /** A folder's path ends in a slash. */
  path: string;
  /** `dependencies` can be installed again, and are not kept when the worktree is removed. */
  kind: 'dependencies' | 'build' | 'env' | 'oversized';
}

/** Queries about the worktree. Folders are named without a final slash, and the root is ''. */
export interface WorktreeFacts {
  hasTrackedFiles(folder: string): boolean;
  contains(folder: string, name: string): boolean;
  /** In bytes; 0 for a file that Git LFS would store. */
  sizeOf(path: string): number;
  /** Whether the file is executable and contains machine code. */
  isCompiledProgram(path: string): boolean;
}

/** GitHub warns from this size on. */
export const OVERSIZED_BYTES = 50 * 2 ** 20;

const DEPENDENCY_FOLDER =
  /^(?:node_modules|bower_components|jspm_packages|\.pnpm-store|\.npm|\.?venv|\.tox|\.nox|\.eggs|site-packages|__pycache__|__pypackages__|\.(?:pytest|mypy|ruff)_cache|\.hypothesis|\.gradle|\.m2|\.terraform|\.dart_tool|\.cache|\.turbo|\.parcel-cache)$/;
/** Files that mark Python's virtual environments, conda environments and cache folders. */
const DEPENDENCY_MARKS = ['pyvenv.cfg', 'conda-meta', 'CACHEDIR.TAG'];
const BUILD_FOLDER = /^(?:\.next|\.nuxt|\.svelte-kit|\.nyc_output|htmlcov|CMakeFiles|cmake-build-.+|.+\.egg-info)$/;
/** These are ordinary words too, so they count only at the top of a project. */
const BUILD_FOLDER_OF_PROJECT = /^(?:_?build|\.build|dist|out|obj|target|coverage|_site|vendor|Pods)$/;
const MANIFESTS = [
  ...['package.json', 'pyproject.toml', 'setup.py', 'Cargo.toml', 'go.mod', 'pom.xml', 'build.gradle'],
  ...['build.gradle.kts', 'CMakeLists.txt', 'Makefile', 'Gemfile', 'composer.json', 'mix.exs', 'conf.py'],
];
const BUILD_FILE =
  /\.(?:py[co]|o|class|tsbuildinfo|sw[op]|orig|rej)$|^(?:\.DS_Store|\.coverage(?:\..+)?|\.eslintcache|nohup\.out|a\.out|core\.\d+|(?:npm|yarn)-(?:debug|error)\.log)$/;
/** Output of coverage tools and profilers. In a test data folder, such a file is intentional. */
const REPORT_FILE =
  /\.(?:p?prof|profraw|profdata|cpuprofile|coverprofile|gcda|gcno)$|^(?:(?:c|cover|cpu|mem|profile)\.(?:out|cov)|coverage\.(?:out|cov|txt|xml|lcov)|lcov\.info|junit\.xml)$/;
const TEST_DATA = /(?:^|\/)(?:test[-_]?data|_*fixtures?_*)\//;
/** Groups of lock files from package managers that are alternatives to each other. */
const ALTERNATIVE_LOCKS = [
  ['package-lock.json', 'yarn.lock', 'pnpm-lock.yaml', 'bun.lock'],
  ['uv.lock', 'poetry.lock', 'pdm.lock'],
];
const ENV_FILE = /^\.env(?:rc|\..+)?$|\.env$/;
const ENV_SAMPLE = /example|sample|template|defaults|\bdist\b/i;

/** Finds the by-products among new paths. A folder that is a by-product is listed once, without its files. */
export function findByProducts(newPaths: string[], facts: WorktreeFacts): ByProduct[] {
  const folders = new Map<string, ByProduct['kind'] | undefined>();
  const found = new Map<string, ByProduct['kind']>();
  for (const path of newPaths) {
    const folder = foldersOf(path).find((each) => {
      if (!folders.has(each)) folders.set(each, kindOfFolder(each, facts));
      return folders.get(each);
    });
    const kind = folder ? folders.get(folder) : kindOfFile(path, facts);
    if (kind) found.set(folder ? `${folder}/` : path, kind);
  }
  return [...found].map(([path, kind]) => ({ path, kind }));
}

export function isAmong(path: string, byProducts: Pick<ByProduct, 'path'>[]): boolean {
  return byProducts.some((each) => (each.path.endsWith('/') ? path.startsWith(each.path) : path === each.path));
}

/** Outermost first. */
function foldersOf(path: string): string[] {
  return [...path.matchAll(/\//g)].map(({ index }) => path.slice(0, index));
}

function kindOfFolder(folder: string, { contains, hasTrackedFiles }: WorktreeFacts): ByProduct['kind'] | undefined {
  // A repository that commits its `dist/` or `vendor/` wants new files there too.
  if (hasTrackedFiles(folder)) return undefined;
  const [, parent = '', name = ''] = /^(?:(.*)\/)?([^/]*)$/s.exec(folder) ?? [];
  if (DEPENDENCY_FOLDER.test(name) || DEPENDENCY_MARKS.some((mark) => contains(folder, mark))) return 'dependencies';
  // git would commit another repository as a link to a commit that nobody else has.
  if (BUILD_FOLDER.test(name) || contains(folder, '.git')) return 'build';
  const isAtTop = (): boolean => parent === '' || MANIFESTS.some((manifest) => contains(parent, manifest));
  return BUILD_FOLDER_OF_PROJECT.test(name) && isAtTop() ? 'build' : undefined;
}

function kindOfFile(
  path: string,
  { contains, sizeOf, isCompiledProgram }: WorktreeFacts,
): ByProduct['kind'] | undefined {
  const name = path.slice(path.lastIndexOf('/') + 1);
  if (ENV_FILE.test(name) && !ENV_SAMPLE.test(name)) return 'env';
  // This is a symbolic link to a shared folder, which a gitignore pattern that ends in a slash does not match.
  if (name === 'node_modules' || name === '.venv') return 'dependencies';
  if (BUILD_FILE.test(name) || (REPORT_FILE.test(name) && !TEST_DATA.test(path))) return 'build';
  const folder = foldersOf(path).at(-1) ?? '';
  // `go test` leaves its binary behind when it profiles.
  if (name.endsWith('.test') && contains(folder, 'go.mod')) return 'build';
  // Installing with the wrong package manager leaves a second lock file. A deliberate switch removes the first.
  const alternatives = ALTERNATIVE_LOCKS.find((locks) => locks.includes(name)) ?? [];
  if (alternatives.some((lock) => lock !== name && contains(folder, lock))) return 'build';
  if (isCompiledProgram(path)) return 'build';
  return sizeOf(path) >= OVERSIZED_BYTES ? 'oversized' : undefined;
}

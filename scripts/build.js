// Installs and builds whatever is missing or older than its sources. Needs only Node and npm.
import { execFileSync, execSync } from 'node:child_process';
import {
  chmodSync,
  copyFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const ASSEMBLY = 'numerics/assembly';
const PAGE = 'io/report/page';
const SCHEMAS = 'dist/schema';
// Output goes to stderr, so that `npm start` and `npm run bench` own stdout.
const LOUD = { stdio: ['ignore', 2, 2] };

function readJson(path) {
  return JSON.parse(readFileSync(path, 'utf8'));
}

function lastChange(path) {
  const stats = statSync(path, { throwIfNoEntry: false });
  const children = stats?.isDirectory() ? readdirSync(path) : [];
  return Math.max(stats?.mtimeMs ?? 0, ...children.map((name) => lastChange(join(path, name))));
}

function isStale(product, sources) {
  return lastChange(product) <= Math.max(...sources.map(lastChange));
}

function runTool(name, command, args) {
  const folder = join('node_modules', name);
  const script = join(folder, readJson(join(folder, 'package.json')).bin[command]);
  execFileSync(process.execPath, [script, ...args], LOUD);
}

// Without scripts, since onnxruntime's downloads CUDA, and npm drops the package if that fails.
function install() {
  const { dependencies, devDependencies, optionalDependencies } = readJson('package.json');
  const names = Object.keys({ ...dependencies, ...devDependencies, ...optionalDependencies });
  if (names.some((name) => !existsSync(join('node_modules', name)))) {
    // An npm that is installing this package passes its own target down.
    const here = '--global=false --location=project --prefix=.';
    execSync(
      `npm ci ${here} --include=dev --include=optional --ignore-scripts --no-audit --no-fund`,
      LOUD,
    );
  }
}

function compileKernels() {
  if (isStale('wasm/kernels.wasm', [ASSEMBLY, 'asconfig.json'])) {
    const entries = readdirSync(ASSEMBLY).filter((name) => name.endsWith('.ts'));
    runTool(
      'assemblyscript',
      'asc',
      entries.sort().map((name) => `${ASSEMBLY}/${name}`),
    );
  }
}

// The options match those that proto/contract.ts loads the file with.
function generateProtoTypes() {
  if (isStale('proto/generated/posteriori.ts', ['proto/posteriori.proto'])) {
    rmSync('proto/generated', { recursive: true, force: true });
    runTool('@grpc/proto-loader', 'proto-loader-gen-types', [
      ...['--longs=Number', '--enums=String', '--defaults', '--oneofs', '--includeComments'],
      ...['--grpcLib=@grpc/grpc-js', '--importFileExtension=.js', '--outDir=proto/generated'],
      ...['--includeDirs=proto', '--', 'posteriori.proto'],
    ]);
  }
}

// Loading hundreds of modules is half of a process's or a thread's start-up. So the package holds
// only bundles of the project's own code. The plain modules stay in dist for the benchmarks.
async function bundleEntryPoints() {
  // Were index.js itself an entry, a command that imports it would load all that it exports.
  copyFileSync('dist/index.js', 'dist/library-entry.js');
  const { build } = await import('rolldown');
  await build({
    input: {
      'cli/main': 'dist/cli/main.js',
      'bundle/index': 'dist/library-entry.js',
      'bundle/thread': 'dist/workers/thread.js',
      // The supervisor finds this beside itself.
      'bundle/node-process': 'dist/workers/node-process.js',
    },
    platform: 'node',
    external: (id) => !id.startsWith('.') && !isAbsolute(id),
    treeshake: { moduleSideEffects: false },
    logLevel: 'warn',
    output: { dir: 'dist', chunkFileNames: 'bundle/[name]-[hash].js' },
  });
}

// Keeps only the declarations that the library's public types lead to.
function pruneDeclarations() {
  const needed = new Set([join('dist', 'index.d.ts')]);
  for (const path of needed) {
    const imports = readFileSync(path, 'utf8').matchAll(
      /(?:from |import\()['"](\.[^'"]*)\.[jt]s['"]/g,
    );
    for (const [, stem] of imports) {
      needed.add(join(dirname(path), `${stem}.d.ts`));
    }
  }
  for (const name of readdirSync('dist', { recursive: true })) {
    if (name.endsWith('.d.ts') && !needed.has(join('dist', name))) {
      rmSync(join('dist', name));
    }
  }
}

async function writeSchemas() {
  const { jobJsonSchema, recipeJsonSchema } = await import('../dist/library/json-schema.js');
  const schemas = { job: jobJsonSchema(), recipe: recipeJsonSchema() };
  mkdirSync(SCHEMAS);
  for (const [name, schema] of Object.entries(schemas)) {
    writeFileSync(`${SCHEMAS}/${name}.schema.json`, `${JSON.stringify(schema)}\n`);
  }
}

async function compileTypeScript() {
  const sources = [...readJson('tsconfig.json').include, 'tsconfig.json', 'wasm/kernels.d.ts'];
  // The schemas are written last, so a build that failed is never taken for a fresh one.
  if (isStale(SCHEMAS, [...sources, 'scripts/build.js'])) {
    const old = existsSync('dist') ? readdirSync('dist') : [];
    for (const name of old.filter((each) => each !== 'report')) {
      rmSync(join('dist', name), { recursive: true, force: true });
    }
    runTool('typescript', 'tsc', ['--noEmitOnError']);
    await bundleEntryPoints();
    chmodSync(readJson('package.json').bin.posteriori, 0o755);
    pruneDeclarations();
    await writeSchemas();
  }
}

// The report's script runs in a browser, so it is checked against the DOM's types, and bundled.
async function bundleReportPage() {
  const sources = ['io/report', 'io/colour-maps.ts', 'io/display-range.ts'];
  if (isStale('dist/report/page.js', sources)) {
    runTool('typescript', 'tsc', ['--project', PAGE]);
    const { build } = await import('rolldown');
    await build({
      input: `${PAGE}/main.ts`,
      external: ['uplot'],
      logLevel: 'warn',
      output: {
        file: 'dist/report/page.js',
        format: 'iife',
        minify: true,
        globals: { uplot: 'uPlot' },
      },
    });
    copyFileSync(`${PAGE}/style.css`, 'dist/report/style.css');
  }
}

try {
  install();
  compileKernels();
  generateProtoTypes();
  await compileTypeScript();
  await bundleReportPage();
} catch (error) {
  // A tool that ran has already said what is wrong.
  console.error(error.status ? 'The build failed.' : error);
  process.exit(1);
}

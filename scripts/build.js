// Installs and builds whatever is missing or older than its sources. Needs only Node and npm.
import { execFileSync, execSync } from 'node:child_process';
import {
  chmodSync,
  copyFileSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
} from 'node:fs';
import { isAbsolute, join } from 'node:path';
import { fileURLToPath } from 'node:url';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

const ASSEMBLY = 'numerics/assembly';
const PAGE = 'io/report/page';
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

function install() {
  const { dependencies, devDependencies } = readJson('package.json');
  const names = Object.keys({ ...dependencies, ...devDependencies });
  if (names.some((name) => !existsSync(join('node_modules', name)))) {
    execSync('npm ci --include=dev --ignore-scripts --no-audit --no-fund', LOUD);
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

// Loading hundreds of modules is half of a process's or a thread's start-up. So each entry point is
// replaced by a bundle of the project's own code. The library's modules stay as they are.
async function bundleEntryPoints() {
  const { build } = await import('rolldown');
  const entries = ['cli/main', 'workers/thread', 'workers/node-process'];
  await build({
    input: Object.fromEntries(entries.map((name) => [name, `dist/${name}.js`])),
    platform: 'node',
    external: (id) => !id.startsWith('.') && !isAbsolute(id),
    logLevel: 'warn',
    // The supervisor finds node-process.js beside itself.
    output: { dir: 'dist', chunkFileNames: 'workers/bundled-[name]-[hash].js' },
  });
}

async function compileTypeScript() {
  const sources = [...readJson('tsconfig.json').include, 'tsconfig.json', 'wasm/kernels.d.ts'];
  if (isStale('dist/index.js', sources)) {
    const old = existsSync('dist') ? readdirSync('dist') : [];
    for (const name of old.filter((each) => each !== 'report')) {
      rmSync(join('dist', name), { recursive: true, force: true });
    }
    runTool('typescript', 'tsc', ['--noEmitOnError']);
    await bundleEntryPoints();
    chmodSync(readJson('package.json').bin.posteriori, 0o755);
  }
}

// The report's script runs in a browser, so it is checked against the DOM's types, and bundled.
function bundleReportPage() {
  const sources = ['io/report', 'io/colour-maps.ts', 'io/display-range.ts'];
  if (isStale('dist/report/page.js', sources)) {
    runTool('typescript', 'tsc', ['--project', PAGE]);
    runTool('rolldown', 'rolldown', [
      ...[`${PAGE}/main.ts`, '--file=dist/report/page.js', '--format=iife', '--minify'],
      ...['--external=uplot', '--globals=uplot:uPlot', '--logLevel=warn'],
    ]);
    copyFileSync(`${PAGE}/style.css`, 'dist/report/style.css');
  }
}

try {
  install();
  compileKernels();
  generateProtoTypes();
  await compileTypeScript();
  bundleReportPage();
} catch (error) {
  // A tool that ran has already said what is wrong.
  console.error(error.status ? 'The build failed.' : error);
  process.exit(1);
}

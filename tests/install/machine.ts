// A user's machine: Node, npm, git and a shell, with no compiler and no special environment.
import { execFileSync, spawn } from 'node:child_process';
import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { scratchFolder } from '../support/jobs.ts';
import { projectFiles, ROOT } from '../support/tree.ts';

/** Git's own shell scripts call the last three. */
const TOOLS = ['node', 'npm', 'npx', 'git', 'sh', 'sed', 'basename', 'uname'];
/** What names the registry, and the way to it. HOME holds npm's own settings and cache. */
const KEPT = /^(HOME|NODE_EXTRA_CA_CERTS|npm_config_registry|(https?|no)_proxy)$/i;

/** Its global packages go to a prefix of its own. The folders' names have a space, as users' may. */
export function newMachine() {
  const home = join(scratchFolder(), 'my files');
  const [tools, prefix] = ['tools', 'global'].map((name) => join(home, name));
  mkdirSync(tools, { recursive: true });
  mkdirSync(join(prefix, 'lib'), { recursive: true });
  for (const name of TOOLS) {
    const path = execFileSync('sh', ['-c', `command -v ${name}`], { encoding: 'utf8' });
    symlinkSync(path.trim(), join(tools, name));
  }
  const env = {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => KEPT.test(name))),
    PATH: `${tools}:${join(prefix, 'bin')}`,
    npm_config_prefix: prefix,
  };

  function attempt(cwd, command) {
    const child = spawn('sh', ['-c', `exec ${command}`], {
      cwd,
      env,
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    onTestFinished(() => child.kill());
    const texts = [child.stdout, child.stderr].map(async (pipe) => (await pipe.toArray()).join(''));
    const ended = new Promise((resolve) => child.on('close', resolve));
    return Promise.all([ended, ...texts]).then(([code, stdout, stderr]) => ({
      code,
      stdout,
      stderr,
    }));
  }

  /** Types a command that must succeed. */
  async function type(cwd, command) {
    const outcome = await attempt(cwd, command);
    expect(outcome.code, `${command}\n${outcome.stdout}${outcome.stderr}`).toBe(0);
    return outcome;
  }

  function emptyFolder(name) {
    mkdirSync(join(home, name));
    return join(home, name);
  }

  return { prefix, attempt, type, emptyFolder };
}

/** A git repository of the tree under test. It is also what a fresh clone holds. */
export async function freshRepository({ type }) {
  const folder = scratchFolder();
  for (const path of projectFiles()) {
    cpSync(join(ROOT, path), join(folder, path));
  }
  await type(folder, 'git init --quiet');
  await type(folder, 'git add --all');
  await type(
    folder,
    'git -c user.name=test -c user.email=test@localhost commit --quiet --no-gpg-sign -m tree',
  );
  return folder;
}

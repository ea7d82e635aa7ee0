import { existsSync } from 'node:fs';
import { join, posix } from 'node:path';
import Slugger from 'github-slugger';
import { expect, test } from 'vitest';
import { createProgram } from '../cli/program.ts';
import { projectFiles, ROOT, textOf } from './support/tree.ts';

const pages = projectFiles(/\.md$/);

const proseOf = (page) => textOf(page).replace(/^```.*?^```/gms, '');

function anchorsOf(page) {
  const slugger = new Slugger();
  return [...proseOf(page).matchAll(/^#+ (.*)$/gm)].map(([, heading]) => slugger.slug(heading));
}

const links = pages.flatMap((page) => {
  const prose = proseOf(page).replace(/`[^`\n]*`/g, '');
  return [...prose.matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].map(([, path, anchor]) => ({
    page,
    target: path ? posix.join(posix.dirname(page), path) : page,
    anchor,
  }));
});

/** What `pattern` finds on every page, with the page's name first. */
function mentions(pattern) {
  const found = pages.flatMap((page) =>
    [...textOf(page).matchAll(pattern)].map(([, ...groups]) => [page, ...groups]),
  );
  expect(found.length).toBeGreaterThan(0);
  return found;
}

test('every link leads to a file, and to a heading in it', () => {
  const broken = links.filter(
    ({ target, anchor }) =>
      !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor)),
  );
  expect(broken).toEqual([]);
});

test('the README leads to every page of the manual', () => {
  const listed = links.filter(({ page }) => page === 'README.md').map(({ target }) => target);
  expect(pages.filter((page) => page.startsWith('docs/') && !listed.includes(page))).toEqual([]);
});

test('every script that a page names exists', () => {
  const { scripts } = JSON.parse(textOf('package.json'));
  expect(mentions(/npm run ([\w:]+)/g).filter(([, name]) => !(name in scripts))).toEqual([]);
});

test('every command that a page shows exists, with its flags', () => {
  const { commands } = createProgram();
  const wrong = mentions(/(?:^|`)posteriori ([a-z]+)([^`\n#]*)/gm).filter(([, name, rest]) => {
    const flags = commands.find((each) => each.name() === name)?.options.map(({ long }) => long);
    return (
      !flags || rest.match(/(?<= )--[\w-]+/g)?.some((flag) => ![...flags, '--help'].includes(flag))
    );
  });
  expect(wrong).toEqual([]);
});

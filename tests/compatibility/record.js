// `npm run promises` stores this version's names. Run it for a release, and never for an earlier one.
import { mkdirSync, writeFileSync } from 'node:fs';
import { manifest, promises } from './promises.js';

const folder = new URL(`fixtures/${manifest.version}/`, import.meta.url);
mkdirSync(folder, { recursive: true });
writeFileSync(new URL('promises.txt', folder), `${promises().sort().join('\n')}\n`);

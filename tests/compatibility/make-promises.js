// Stores this version's public names, for `npm run fixtures`.
import { mkdirSync, writeFileSync } from 'node:fs';
import { manifest, promises } from './promises.js';

const folder = new URL(`fixtures/${manifest.version}/`, import.meta.url);
mkdirSync(folder, { recursive: true });
writeFileSync(new URL('promises.txt', folder), `${promises().sort().join('\n')}\n`);

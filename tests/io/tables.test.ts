import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readArray } from '../../io/arrays/read.ts';
import { loadJob, openJob } from '../../io/job.ts';
import { InputError } from '../../numerics/failure.ts';
import { countOf } from '../../numerics/tensor.ts';
import { scratchFolder } from '../support/jobs.ts';
import { check } from '../support/property.ts';

async function read(content, options) {
  const table = join(scratchFolder(), 'Café table.CSV');
  writeFileSync(table, content);
  const { spec } = await loadJob(
    await openJob({ observation: options ? { table, ...options } : table }),
  );
  const { shape, data } = spec.observation.tensor;
  return { shape, values: [...data] };
}

const CLEAN = 'id,dose,age,outcome\na,1.5,30,ill\nb,-0.25,41,well\nc,1024.5,52,Ill\n';
const EUROPEAN = CLEAN.replaceAll(',', ';').replaceAll('.', ',');
const NUMBERS = { shape: [3, 2], values: [1.5, 30, -0.25, 41, 1024.5, 52] };

test.each([
  ['clean', CLEAN],
  ['a byte-order mark and CRLF', `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`],
  ['UTF-16 with tabs', Buffer.from(`\ufeff${CLEAN.replaceAll(',', '\t')}`, 'utf16le')],
  ['capitals', CLEAN.toUpperCase()],
  ['a title', `Trial 7, 2024\n\n${CLEAN}`],
  ['a padded title', `Trial 7,,,\n,,,\n${CLEAN}`],
  ['a row of units', CLEAN.replace('\n', '\n,mg,years,\n')],
  ['blank rows and comments', `${CLEAN.replace('\nb', '\n\n,,,\n# moved\nb')}\n\n`],
  ['trailing delimiters and spaces', CLEAN.replaceAll('\n', ',\n').replaceAll(',', ' , ')],
  ['quotes', CLEAN.replace(/[^,\n]+/g, '"$&"')],
  ['semicolons and decimal commas', EUROPEAN],
  ['a sep line and grouped thousands', `sep=;\n${EUROPEAN.replace('1024', '1.024')}`],
  ['quoted decimal commas', CLEAN.replace(/(-?\d+)\.(\d+)/g, '"$1,$2"')],
])('%s reads the same, by name and by number', async (_, content) => {
  for (const columns of [['dose', 'age'], 'dose..age', [2, 3], '2..3']) {
    expect(await read(content, { columns })).toEqual(NUMBERS);
  }
  for (const columns of ['outcome', 4]) {
    expect(await read(content, { columns, positive: 'ill' })).toEqual({
      shape: [3],
      values: [1, 0, 1],
    });
  }
});

test.each([
  ['1,2.5\n3,4\n', undefined, [2, 2], [1, 2.5, 3, 4]],
  [
    '# a kernel\n# of 2 rows\n# 1 2\n  1.0e+00   2.5D0\n -3 \t 4\n',
    undefined,
    [2, 2],
    [1, 2.5, -3, 4],
  ],
  ['% MATLAB\n100 200 100\n200 400 200\n', undefined, [2, 3], [100, 200, 100, 200, 400, 200]],
  ['0,5 0,25\n1,5 2\n', undefined, [2, 2], [0.5, 0.25, 1.5, 2]],
  [Buffer.from('x (µm);y\n1,5;2\n', 'latin1'), undefined, [1, 2], [1.5, 2]],
  ['1 , 2.5\n3 , 4\n', undefined, [2, 2], [1, 2.5, 3, 4]],
  ['1, 2.5\n3, 4\n', undefined, [2, 2], [1, 2.5, 3, 4]],
  ['# angle gain\n1 2\n3 4\n', { columns: 'gain' }, [2], [2, 4]],
  ['1 500\n2 250\n', { delimiter: ';' }, [2], [1500, 2250]],
  [CLEAN, { columns: '2..3', slice: '::-2, 1' }, [2], [52, 30]],
  ['x\n1e-3\n2\n', undefined, [2], [Math.fround(1e-3), 2]],
  ['1,5\n2\n3,25\n', { decimal: ',' }, [3], [1.5, 2, 3.25]],
  ['1,5\n2,25\n', { delimiter: ',' }, [2, 2], [1, 5, 2, 25]],
  ['0,1,2\n5,6,7\n', { header: true }, [1, 3], [5, 6, 7]],
  ['0,1,2\n5,6,7\n', { header: false }, [2, 3], [0, 1, 2, 5, 6, 7]],
  ['name,2020,2021\nx,5,6\ny,7,8\n', { columns: '2021' }, [2], [6, 8]],
  ['a;b\n1.250;2.5\n1.500;3\n', { columns: 'a' }, [2], [1.25, 1.5]],
  [CLEAN, { columns: ['age'], standardize: true, intercept: true }, [3, 2], [1, -1, 1, 0, 1, 1]],
  [CLEAN, { columns: 'outcome', indicators: true }, [3, 2], [1, 0, 0, 1, 1, 0]],
  ['7,1,2\n8,1,4.0\n', { columns: 3, positive: 4 }, [2], [0, 1]],
])('%j with %j', async (content, options, shape, values) => {
  expect(await read(content, options)).toEqual({ shape, values });
});

test.each([
  ['1,5\n2,25\n', {}, /two columns, or one with decimal commas/],
  ['1 500\n2 250\n', {}, /two columns, or one with spaces between thousands/],
  [Buffer.from('µ,y\n1.5,2\n', 'latin1'), { columns: 'µ' }, /not valid UTF-8 on line 1/],
  ['1.5,,\n1,2,3\n4,5,6\n', {}, /no value on line 1/],
  ['1 2 3\n4 5\n6 7 8\n', {}, /2 cell\(s\) on line 2/],
  ['1,5\n2,25\n', undefined, /as in \{ table: FILE/],
  ['x\n1,5\n2,25\n', {}, /two columns, or one with decimal commas/],
  ['a;b\n1.250;2\n3;4\n', {}, /"1.250" on line 2.*decimals or thousands/],
  ['a;b\n1,5;2\n3.5;4\n', {}, /mixes decimal marks/],
  ['0,1,2\n5,6,7\n', {}, /may be a header or data/],
  ['a,b\nNA,NA\n1,2\n3,4\n', {}, /"NA" on line 2, in column 1 \("a"\). Fill it in/],
  [CLEAN.replace('41', ''), { columns: 'age' }, /no value on line 3/],
  [CLEAN.replace('1.5', '1,5'), { columns: 'age' }, /5 cell\(s\) on line 2/],
  [`${CLEAN}Total,1,123,\n`, { columns: 'age' }, /"Total" row on line 5/],
  [CLEAN, { columns: 'well' }, /no column named "well". Its columns are "id", "dose"/],
  [CLEAN, { columns: 5 }, /no column 5/],
  [CLEAN, { columns: 'outcome' }, /"ill" on line 2.*needs positive or indicators/],
  [CLEAN, { columns: 'outcome', positive: 'sick' }, /labels "ill", "well"/],
  [CLEAN, { columns: 'id', positive: 'a' }, /at most two/],
  ['a,a\n1,2\n', { columns: 'a' }, /several columns named "a"/],
  ['a,b\n1,2\n1,3\n', { standardize: true }, /one value throughout column 1/],
  ['a,b\n1,2\n"3,4\n', {}, /not valid CSV/],
  [CLEAN, { colums: 2 }, /observation.colums: unknown key. Did you mean columns/],
])('%j with %j is refused', async (content, options, message) => {
  await expect(read(content, options)).rejects.toThrow(message);
});

test('with gaps allowed, an empty cell is NaN and an empty row or last column is refused', async () => {
  const path = join(scratchFolder(), 'y.csv');
  const readGaps = (content) => {
    writeFileSync(path, content);
    return readArray(path, 'observation', { allowsGaps: true });
  };
  expect([...(await readGaps('1.5,,3\nnan,5,6\n7,8,NA\n')).data]).toEqual([
    1.5,
    NaN,
    3,
    NaN,
    5,
    6,
    7,
    8,
    NaN,
  ]);
  await expect(readGaps('1.5,2\n,\n3,4\n')).rejects.toThrow('nothing on line 2');
  await expect(readGaps('1.5,2,\n3,4,\n')).rejects.toThrow('nothing in column 3');
});

test('a first line that may be a mistyped value is not dropped in silence', async () => {
  const path = join(scratchFolder(), 'y.txt');
  writeFileSync(path, '1.5*\n2\n3\n');
  expect((await readArray(path, 'y')).notes).toEqual([expect.stringContaining('Line 1')]);
});

test('any mutated table gives an array or an InputError', () => {
  const path = join(scratchFolder(), 'y.txt');
  const pieces = fc.constantFrom(...',;\t |"\n#%.-e07', '', 'sep=,\n', 'NA');
  const property = fc.asyncProperty(
    fc.constantFrom('a,b\n1.5,2\n3,4\n', 'a;b\n1,5;2\n3;4\n', '# k\n1 2\n3 4\n', '7\n', '# 1 2\n'),
    fc.array(fc.tuple(fc.nat(20), fc.nat(3), pieces), { minLength: 1, maxLength: 4 }),
    fc.constantFrom({}, { header: true }, { header: false }, { delimiter: ' ' }, { columns: 'b' }),
    async (original, edits, table) => {
      const text = edits.reduce(
        (t, [at, n, piece]) => t.slice(0, at) + piece + t.slice(at + n),
        original,
      );
      writeFileSync(path, text);
      const result = await readArray(path, 'y', { table, allowsGaps: true }).catch(
        (error) => error,
      );
      return result instanceof InputError || result.data.length === countOf(result.shape);
    },
  );
  return check(property, 300);
});

import test from 'ava';
import { SymbolNames } from '../../../src/estimation/profile/symbol-names.js';

const namesIn = (names) => names.symbols.map(({ name }) => name).join('');

test('a symbol has one name, whether or not the index was made before it came', (t) => {
  const names = new SymbolNames();
  names.addNew(1, 1, 'a');
  names.add({ high: 1, low: 1, name: 'x' });
  names.addNew(2, 2, 'b');
  names.addNew(2, 2, 'y');
  t.is(namesIn(names), 'ab');

  names.keepOnly(({ name }) => name === 'b');
  names.add({ high: 2, low: 2, name: 'z' });
  names.add({ high: 1, low: 1, name: 'a' });
  t.is(namesIn(names), 'ba');
});

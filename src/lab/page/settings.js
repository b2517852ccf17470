// Lists of PATH=VALUE, as --set takes them.

/** @param {string} set */
export function pathOf(set) {
  return set.split("=")[0];
}

/** Without the setting at `path`, or any within it. @param {string[]} sets @param {string} path */
export function without(sets, path) {
  return sets.filter((set) => !`${pathOf(set)}.`.startsWith(`${path}.`));
}

/** @param {string[]} sets @param {string[]} more */
export function withSets(sets, more) {
  return more.reduce((all, set) => [...without(all, pathOf(set)), set], sets);
}

/** As it is typed into a shell. @param {string[]} words */
export function commandLine(words) {
  return words.map((word) => (/^[\w./=,:+@%-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`)).join(" ");
}

import { copyFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, posix } from 'node:path';
import { SCOPE } from './workspaces.js';

/** The specifier in `from '…'`, `import '…'` or `import('…')`, on a line that is no comment. */
const SPECIFIER = /(?<!^\s*(?:\/?\*|\/\/).*)(?<=\b(?:from |import |import\()['"])[^'"\n]+/gm;

/**
 * The built module that users get of a workspace.
 *
 * @param {string} folder
 */
export function publicEntry(folder) {
  return existsSync(join(folder, 'src', 'public.ts')) ? 'public.js' : 'index.js';
}

/**
 * Copies the declarations that each package's entry reaches into `target/NAME/`. Imports of a
 * workspace become relative, since no workspace is installed beside them. Every package gets a
 * `public.d.ts`, so that one pattern in the root's `exports` finds them all.
 *
 * @param {import('./workspaces.js').Workspace[]} packages
 * @param {string} target
 */
export function copyDeclarations(packages, target) {
  const folders = Object.fromEntries(packages.map(({ name, folder }) => [name, folder]));
  const modules = new Set(packages.map(({ name, folder }) => `${name}/${publicEntry(folder)}`));
  for (const module of modules) {
    const [name, ...path] = module.replace(/\.js$/, '.d.ts').split('/');
    const source = readFileSync(join(folders[name], 'dist', ...path), 'utf8');
    const text = source.replace(SPECIFIER, (specifier) => {
      if (specifier.startsWith('.')) modules.add(posix.join(posix.dirname(module), specifier));
      if (!specifier.startsWith(SCOPE)) return specifier;
      const entry = `${specifier.slice(SCOPE.length)}/index.js`;
      modules.add(entry);
      return `${'../'.repeat(path.length)}${entry}`;
    });
    const file = join(target, name, ...path);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, text);
  }
  for (const { name } of packages) {
    if (modules.has(`${name}/public.js`)) continue;
    copyFileSync(join(target, name, 'index.d.ts'), join(target, name, 'public.d.ts'));
  }
}

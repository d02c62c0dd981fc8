/** The page's built files. This module is at the top, so the path holds here and in the bundle. */
export const PAGE_URL: URL = new URL('../dist/static/', import.meta.url);

// Light or dark: the system's choice, unless the viewer has made one.

const KEY = "cycledger-theme";
export const prefersDark = matchMedia("(prefers-color-scheme: dark)");
export const prefersStill = matchMedia("(prefers-reduced-motion: reduce)");

/** Sets the theme on the page, and returns its name. */
export function applyTheme() {
  const theme = localStorage.getItem(KEY) ?? (prefersDark.matches ? "dark" : "light");
  if (document.documentElement.dataset.theme !== theme) document.documentElement.dataset.theme = theme;
  return theme;
}

/** @param {() => void} changed */
export function toggleTheme(changed) {
  const dark = applyTheme() !== "dark";
  if (dark === prefersDark.matches) localStorage.removeItem(KEY);
  else localStorage.setItem(KEY, dark ? "dark" : "light");
  changed();
}

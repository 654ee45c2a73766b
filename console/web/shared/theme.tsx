/** The page follows the system's theme until the user chooses the other. */
import type { VNode } from "preact";

const THEME_KEY = "cordwood-theme";
const root = document.documentElement;

export function applySavedTheme(): void {
  root.style.colorScheme = localStorage.getItem(THEME_KEY) ?? "";
}

function switchTheme(): void {
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const next = (root.style.colorScheme || system) === "dark" ? "light" : "dark";
  if (next === system) localStorage.removeItem(THEME_KEY);
  else localStorage.setItem(THEME_KEY, next);
  applySavedTheme();
}

export function ThemeButton(): VNode {
  return (
    <button
      type="button"
      class="quiet"
      aria-label="Switch between light and dark"
      title="Light or dark"
      onClick={switchTheme}
    >
      ◐
    </button>
  );
}

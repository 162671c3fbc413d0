import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["**/target/", "upright-data/"] },
  js.configs.recommended,
  { ignores: ["web/static/**"], languageOptions: { globals: globals.node } },
  // Tests hand functions to the browser to run.
  { files: ["web/static/**", "tests/**", "scripts/**"], languageOptions: { globals: globals.browser } },
];

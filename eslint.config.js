import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: ["**/target/", "upright-data/"] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
];

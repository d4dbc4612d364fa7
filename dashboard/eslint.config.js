import js from "@eslint/js";
import globals from "globals";

// Paths start at the top of the repository, where `make lint` runs.
export default [
  js.configs.recommended,
  {
    rules: {
      eqeqeq: "error",
      "no-shadow": "error",
      "no-var": "error",
      "prefer-const": "error",
      "max-lines": ["error", 400],
      "no-restricted-properties": [
        "error",
        ...["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({
          property,
          message: "Users' text must stay text: build elements with dom.js.",
        })),
      ],
    },
  },
  { files: ["static/**"], languageOptions: { globals: globals.browser } },
  // Browser tests run in Node.js and hand functions to the page.
  { files: ["dashboard/browser/**"], languageOptions: { globals: { ...globals.node, ...globals.browser } } },
];

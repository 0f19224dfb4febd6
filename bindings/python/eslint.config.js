import js from "@eslint/js";

export default [
  js.configs.recommended,
  // tsc reports unknown names, and it knows which ones the browser defines.
  { rules: { "no-undef": "off", "no-var": "error", "prefer-const": "error", eqeqeq: "error" } },
];

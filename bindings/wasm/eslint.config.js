import js from "@eslint/js";

export default [
  { ignores: ["engine.js", "target"] },
  js.configs.recommended,
  // tsc reports unknown names, and it knows which ones the browser and Node define.
  { rules: { "no-undef": "off", "no-var": "error", "prefer-const": "error", eqeqeq: "error" } },
];

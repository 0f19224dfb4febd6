//! Turns the module that Cargo built into `engine.js` and `engine_bg.wasm`.
//!
//! wasm-bindgen keeps its one instance in global variables. Its script is wrapped in a function
//! here, so that each database can have an instance, and so a memory, of its own.

use std::error::Error;
use std::fs;
use std::path::Path;

use wasm_bindgen_cli_support::Bindgen;

/// An instance is collected whole, so it needs no finalizers, and after a trap it must run none.
const BEFORE: &str = "export function newEngine() {\nconst FinalizationRegistry = undefined;\n";
const AFTER: &str = "return wasm_bindgen;\n}\n";

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [module, folder] = arguments.as_slice() else {
        return Err("usage: glue MODULE FOLDER".into());
    };
    Bindgen::new()
        .input_path(module)
        .out_name("engine")
        .no_modules(true)?
        .remove_name_section(true)
        .generate(folder)?;

    let path = Path::new(folder).join("engine.js");
    let script = fs::read_to_string(&path)?;
    fs::write(path, [BEFORE, &script, AFTER].concat())?;
    Ok(())
}

// Starts `helios lsp` for VS Code. The highlighting needs no code: see package.json.
const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const server = { command: workspace.getConfiguration("helios").get("path"), args: ["lsp"] };
  const documentSelector = ["file", "untitled"].map((scheme) => ({ scheme, language: "helios" }));
  client = new LanguageClient("helios", "Helios", server, { documentSelector });
  return client.start();
};

exports.deactivate = () => client?.stop();

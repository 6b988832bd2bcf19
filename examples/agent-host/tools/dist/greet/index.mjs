const { greeting } = JSON.parse(process.env.TOOL_VALUES);
console.log(`${greeting}, ${process.argv[2]}!`);

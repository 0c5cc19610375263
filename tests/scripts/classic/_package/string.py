marker = `'the package has its own'`

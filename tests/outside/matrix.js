// Prints what Smart DCC's parser knows of each Service Reference Variant on the command line.
import { lookupSRV } from '@smartdcc/duis-parser'

console.log(JSON.stringify(process.argv.slice(2).map((variant) => lookupSRV(variant))))

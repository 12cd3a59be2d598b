# A CSV as Excel saves it in Germany. Only the code page cannot be detected.
input: prices.csv
encoding: windows-1252
index: prices
shards: 1
idField: sku
output: out
mapping:
  properties:
    sku: { type: keyword }
    name: { type: text }
    price: { type: scaled_float, scaling_factor: 100 }
    stock: { type: integer }
    added: { type: date }

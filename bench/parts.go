package main

import "context"

// partsTable divides the bytes of all the corpus's ROMs together. Totals add up
// and allow a part to be empty, which geometric means would not.
func partsTable(ctx context.Context, c *corpus) (string, error) {
	var rows []string
	var columns []column
	for _, title := range []string{"Header", "Tables", "Index", "Coded", "Raw", "Total"} {
		columns = append(columns, column{title: title + " %", digits: 2})
	}
	var largest series
	for _, info := range c.codecs {
		for _, s := range settingsOf(info) {
			sums, code, tables := make([]int, len(columns)), 0, 0
			err := c.eachImage(ctx, info, s, func(_ int, f *file, p *packed) {
				for j, n := range []int{p.parts.Header, p.parts.Tables, p.parts.Index, p.parts.Coded, p.parts.Raw, p.size} {
					sums[j] += n
				}
				code, tables = code+f.program.Size(), max(tables, p.parts.Tables)
			})
			if err != nil {
				return "", err
			}
			rows, largest = append(rows, "`"+s.codec+"` "+s.title()), append(largest, float64(tables))
			for j, sum := range sums {
				columns[j].values = append(columns[j].values, 100*float64(sum)/float64(code))
			}
		}
	}
	return grid("Codec and block", rows, append(columns, column{"Largest tables, bytes", 0, largest, nil})), nil
}

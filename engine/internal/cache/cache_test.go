package cache

import "testing"

type block int

func (b block) Bytes() int { return int(b) }

func TestEvictsTheLeastRecentlyUsed(t *testing.T) {
	c := New(250)
	built := ""
	for _, key := range "abacabzz" {
		_, err := Load(c, string(key), func() (block, error) {
			built += string(key)
			if key == 'z' {
				return 1000, nil
			}
			return 100, nil
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	if want := "abcbzz"; built != want {
		t.Errorf("built %q, want %q: c evicts b, and z is too large to keep", built, want)
	}
}

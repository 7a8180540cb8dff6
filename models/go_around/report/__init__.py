"""The words, tables and figures of a go-around study."""

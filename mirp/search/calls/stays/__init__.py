"""The first stage of `call-search` where vessels sail full or empty between regions."""

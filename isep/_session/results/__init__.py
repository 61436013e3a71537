"""What is made of a render: files, mixes, pictures and measurements."""

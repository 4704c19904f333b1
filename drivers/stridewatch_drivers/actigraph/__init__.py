"""ActiGraph recordings: .gt3x in both forms, and the CSV that ActiLife exports."""

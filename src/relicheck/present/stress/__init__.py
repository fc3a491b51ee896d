"""How a stress study is shown: as text in `summary`, in `plots`, and in the HTML `report`."""
